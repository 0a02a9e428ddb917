"""`seqdsl preview`: a page on this machine that follows a design file.

`watching` sees each save, and `supervisor` hands it to the `worker` process. There `pages` makes
the protocol, with its `marks` and `drawings`. It goes on the `board`, from which `server` answers.
"""
