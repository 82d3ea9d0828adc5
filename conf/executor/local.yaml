# Everything in this process.
name: local
actors: null
address: null
