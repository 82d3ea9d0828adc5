"""The batch solver, which takes many designs at once, one in each *lane* of the processor's vectors.

This folder has the steady kernel, for a single moment. Both kernels reduce the network first. An *edge* is a link or
a duplicate. A *branch* is an edge of a dead end, whose flow follows from the demands. A *chain* is a run of edges in
series, and a *hub* is a junction at the end of chains. Only the hubs' heads are unknowns of the matrix.
"""
