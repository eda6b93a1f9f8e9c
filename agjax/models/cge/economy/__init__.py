"""The equations of the economy in one year, with a module for each agent. docs/cge_theory.md sets them out.

A price, or a volume, is the logarithm of its ratio to the base year unless its name or comment says otherwise. A
quantity is in base-year money, and a value, an income or a tax is in the year's own money.

"LHR" is Lofgren, Harris and Robinson (2002), A Standard Computable General Equilibrium (CGE) Model in GAMS.
"TERM-H2O" is Dixon, Rimmer and Wittwer (2010), Centre of Policy Studies paper G-186.
"""
