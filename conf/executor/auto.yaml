# Times a short pilot run, then picks local or ray, whichever should end sooner.
name: auto
actors: null
address: null
