"""Unit commitment: an integer program on a linear network, corrected by solves of the AC one."""
