"""The live page: a server on this machine, which answers questions about one model as they are asked."""
