"""What formats 2 and 3 do after the fold is scored: time order, second looks, and naming the evidence."""
