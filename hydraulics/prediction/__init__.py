"""Predicting from one solved design what other pipe sizes would do, without asking EPANET about each.

A *move* gives one decision point another option. Moves come as a table with a column per point or pipe, whose rows
are called *slots*. A *margin* is how far a limit is from being broken. Margins are in metres, and all else is in feet
and cubic feet a second.

Near a solution, each link's flow changes with the head across it by its conductance g = dQ/dh. So small inflows q at
the nodes change the heads by A⁻¹q, where A = BᵀGB is the matrix of the gradient method and B the incidence matrix.
To the rest of the network, a changed pipe looks like the old one with some water injected at its start and withdrawn
at its end. The pipe's true law gives that *injection*, and A⁻¹ gives its effect on every head and flow.

    solved_design     What a local search calls. Start here.
    tables, devices   What no design changes; the data of pumps and tanks.
    binding           The few steps that stand for a period, with `storage` for its tanks and `energy` for its pumps.
    binding_model     Solving those steps and the fires at risk again, for other pipes.
    time_step         One of EPANET's solved steps, set up as the equations that `newton` linearises and solves.
    matrix, pipe_laws, moves    Solving with A; the injection of one changed pipe; those of many, and their effects.
    linear            The effect of each move on each limit that is at risk.
    surrogate         Solving the steps again for other designs. With `adjoint` it values all moves in one solve.
    contingent, contingent_lanes    As `linear`, for hundreds of fires or outages at once.
    tree_sizing, tree, resilient_sizing    Sizing all pipes anew for the flows that they have.
"""
