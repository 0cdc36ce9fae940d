"""PCAD as Rebbapragada, Protopapas, Brodley and Alcock published it: Pk-means, the choice of k, and two scores."""
