"""AMPL's .nl and .sol files, through which Pyomo, JuMP and AMPL call a solver.

D. M. Gay specifies them in "Writing .nl Files" and "Hooking Your Solver to AMPL".
"""
