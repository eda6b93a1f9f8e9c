"""Names, labelled arrays, Model, Result and errors: the contract that every family and analysis shares."""
