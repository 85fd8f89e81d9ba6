"""A virtual machine, for what needs a kernel and a boot of its own."""
