"""The keys of a chain's numbers that are no parameters.

Compiled code is given these beside the parameters, each as one column, so that other values need no other code.
"""

STATED = "constant.stated"  # each entry in the accounts, in money
WORTH = "constant.worth"  # what one unit of each entry is worth, as the file states it
GIVING_WAY = "constant.giving_way"  # how each entry moves with each that is a parameter, laid flat
UNIT_PRICE = "constant.unit_price"  # the base price of each market that can have a unit tax
