"""Systems of equations held as data, so that the time to compile one does not depend on its size.

Each module builds on those above it:

    operations    the elementary operations
    terms         formulas, as a graph of those operations
    slopes        their derivatives, as more terms
    elimination   sparse linear solves, as more terms
    program       terms and loops, written out as instructions
    tape          those instructions as tables of numbers
    machine       the one JAX function that carries out any tape
    sweep         a tape, run in each period in turn
    deferred      a sweep as a JAX primitive, whose tape is written only if it is run
    ordering      simultaneous blocks, and the variables to tear in each
    blocks        a block's residuals, Jacobian and scales
    search        Newton's method, for one block from one start
    starts        the starts that are tried
    determinacy   whether the equations determine the root that was found
    attempts      those three, put together
    system        a whole system, and the program that solves it
    tangents      the programs for its derivatives
    simulation    a system as a differentiable JAX function
    stacking      a system with leads, as one system for all its periods
    skeleton      a system without its numbers, which is all that compiled code depends on
"""
