"""Is a population coordinating, and will it settle?"""
