"""What holds an answer where it is, and what would change it, from the optimality conditions there."""
