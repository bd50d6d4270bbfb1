phlin_test(journal USES phlin_store)
phlin_test(packed_numbers USES phlin_store)
phlin_test(json USES phlin_settings "-Wl,--wrap=malloc")
