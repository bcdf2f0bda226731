"""The methods that ours are compared with. None of them is ours or the paper's main one."""
