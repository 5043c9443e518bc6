"""The Fed's survey, and all that the paper does with it."""
