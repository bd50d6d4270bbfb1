phlin_module(partition SOURCES deal.c overlap.c USES phlin_store)
