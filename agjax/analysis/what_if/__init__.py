"""The next questions: what if a value were different, where would the answer turn, and how do two models differ?"""
