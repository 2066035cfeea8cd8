"""Writing a graph to a running server, as the difference from what that holds.

part         what is loaded and locked as one: a log, or the direct graph
inventory    a digest of each node and relationship of a part
records      inventories kept from earlier runs
counting     a cheap look at whether the server is what the ledger says
reading      an inventory of what the server really holds
difference   what two inventories differ in
planning     which of these ways a part takes, and what analysts would lose
applying     the statements that remove the difference, with `deleting`, sent in `batches`
"""
