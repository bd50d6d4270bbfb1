#include "simplicial/geometry/dyadic.h"

#include <math.h>
#include <string.h>

#include "base/bits.h"
#include "base/memory.h"

_Static_assert(GMP_NUMB_BITS == 64, "a limb must hold a double's mantissa");

enum { LIMB_BITS = 64, FRACTION_BITS = 52, LOWEST_EXPONENT = -1074, LOWEST_LIMB = -17 };

static void copy_limbs(mp_limb_t *to, const mp_limb_t *from, int count) {
    for (int i = 0; i < count; i++) {
        to[i] = from[i];
    }
}

/* Stores limbs without the zeros at either end. */
static void assign(phl_dyadic *number, int sign, const mp_limb_t *limbs, int size, int exponent) {
    while (size > 0 && limbs[size - 1] == 0) {
        size--;
    }
    for (; size > 0 && limbs[0] == 0; size--) {
        limbs++;
        exponent++;
    }
    number->sign = size == 0 ? 0 : sign;
    number->size = size;
    number->exponent = exponent;
    copy_limbs(number->limbs, limbs, size);
}

void phl_dyadic_set(phl_dyadic *number, double value) {
    uint64_t bits = phl_double_bits(value);
    int biased = (int)(bits << 1 >> (FRACTION_BITS + 1));
    uint64_t mantissa = bits % (1ULL << FRACTION_BITS) | (uint64_t)(biased > 0) << FRACTION_BITS;
    int position = PHL_MAX(biased - 1, 0) + LOWEST_EXPONENT - LOWEST_LIMB * LIMB_BITS;
    int shift = position % LIMB_BITS;
    mp_limb_t limbs[2] = {mantissa << shift, mantissa >> 1 >> (LIMB_BITS - 1 - shift)};
    assign(number, value < 0 ? -1 : 1, limbs, 2, position / LIMB_BITS + LOWEST_LIMB);
}

/* Writes the number's limbs for the places from `exponent` up. */
static void spread(mp_limb_t *limbs, int size, int exponent, const phl_dyadic *number) {
    memset(limbs, 0, (size_t)size * sizeof *limbs);
    copy_limbs(limbs + number->exponent - exponent, number->limbs, number->size);
}

void phl_dyadic_add(phl_dyadic *sum, int sign, const phl_dyadic *term) {
    sign *= term->sign;
    if (sign == 0) {
        return;
    }
    if (sum->sign == 0) {
        assign(sum, sign, term->limbs, term->size, term->exponent);
        return;
    }
    int exponent = PHL_MIN(sum->exponent, term->exponent);
    int size = PHL_MAX(sum->exponent + sum->size, term->exponent + term->size) + 1 - exponent;
    int start = term->exponent - exponent;
    mp_limb_t total[PHL_DYADIC_LIMBS + 1];
    spread(total, size, exponent, sum);
    if (sign == sum->sign) {
        mpn_add(total + start, total + start, size - start, term->limbs, term->size);
    } else if (mpn_sub(total + start, total + start, size - start, term->limbs, term->size) != 0) {
        mpn_neg(total, total, size);
    } else {
        sign = sum->sign;
    }
    assign(sum, sign, total, size, exponent);
}

void phl_dyadic_add_double(phl_dyadic *sum, double term) {
    phl_dyadic exact;
    phl_dyadic_set(&exact, term);
    phl_dyadic_add(sum, 1, &exact);
}

void phl_dyadic_add_product(phl_dyadic *sum, int sign, const phl_dyadic *a, const phl_dyadic *b) {
    if (a->sign == 0 || b->sign == 0) {
        return;
    }
    const phl_dyadic *longer = a->size >= b->size ? a : b;
    const phl_dyadic *shorter = a->size >= b->size ? b : a;
    phl_dyadic product;
    mp_limb_t top =
        mpn_mul(product.limbs, longer->limbs, longer->size, shorter->limbs, shorter->size);
    product.sign = a->sign * b->sign;
    product.size = a->size + b->size - (top == 0);
    product.exponent = a->exponent + b->exponent;
    phl_dyadic_add(sum, sign, &product);
}

double phl_dyadic_ratio(const phl_dyadic *numerator, const phl_dyadic *denominator) {
    if (numerator->sign == 0) {
        return 0;
    }
    /* Two more limbs than the divisor give a quotient of more than 64 bits. */
    int size = PHL_MAX(numerator->size, denominator->size + 2);
    int exponent = numerator->exponent - (size - numerator->size);
    mp_limb_t dividend[PHL_DYADIC_LIMBS + 2];
    mp_limb_t quotient[PHL_DYADIC_LIMBS + 2];
    spread(dividend, size, exponent, numerator);
    mpn_tdiv_qr(quotient, dividend, 0, dividend, size, denominator->limbs, denominator->size);
    int top = size - denominator->size;
    top -= quotient[top] == 0;
    int shift = __builtin_clzll(quotient[top]);
    uint64_t leading = quotient[top] << shift | quotient[top - 1] >> 1 >> (LIMB_BITS - 1 - shift);
    /* The last bit stands for all that was cut off, so that the conversion rounds correctly. */
    quotient[top - 1] <<= shift;
    leading |= !mpn_zero_p(quotient, top) || !mpn_zero_p(dividend, denominator->size);
    return numerator->sign * denominator->sign *
           ldexp((double)leading, LIMB_BITS * (top + exponent - denominator->exponent) - shift);
}
