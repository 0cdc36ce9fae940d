"""All that is kept in Redis, such as the reservoir, models, marks, cooldowns and the histories of followed stars."""
