/* Exact sums and products of doubles. GMP's allocator aborts when it fails, so these numbers own
 * their storage and use only its mpn layer, which at these sizes works on the stack. */
#pragma once

#include <gmp.h>

/* Enough for a polynomial of degree 8 in doubles below 2^400. */
enum { PHL_DYADIC_LIMBS = 13312 / GMP_NUMB_BITS };

/* sign × limbs × (2^GMP_NUMB_BITS)^exponent */
typedef struct phl_dyadic {
    int sign, size, exponent;
    mp_limb_t limbs[PHL_DYADIC_LIMBS];
} phl_dyadic;

void phl_dyadic_set(phl_dyadic *number, double value);

/* sum += sign × term */
void phl_dyadic_add(phl_dyadic *sum, int sign, const phl_dyadic *term);
void phl_dyadic_add_double(phl_dyadic *sum, double term);

/* sum += sign × a × b */
void phl_dyadic_add_product(phl_dyadic *sum, int sign, const phl_dyadic *a, const phl_dyadic *b);

/* The double nearest to the quotient. */
double phl_dyadic_ratio(const phl_dyadic *numerator, const phl_dyadic *denominator);
