"""The daemon of `pcad search`, which finds and confirms the periods of stars that no catalogue lists."""
