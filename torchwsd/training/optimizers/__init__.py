"""L-BFGS, iterative scaling and minibatch gradient descent."""
