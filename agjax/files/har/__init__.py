"""GEMPACK's header array (HAR) files.

A file is a run of Fortran records, each with its length before and after it. A header starts with a record that
holds its name, in four characters. Every other record starts with four spaces. Numbers have four bytes, the least
significant first, and the first index of an array varies fastest.
"""
