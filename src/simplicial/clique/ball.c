/* With G the Gram matrix of the steps from the first point, the centre of the sphere through all
 * points is Σ λ_i step_i, where G λ = (G_ii − w_i + w_0) / 2. It is that of the smallest ball when
 * it lies in their convex hull. Double-double arithmetic makes equal values round to the same
 * double. */
#include "simplicial/clique/ball.h"

#include <math.h>
#include <string.h>

#include "simplicial/geometry/double_double.h"

/* A step whose squared height above the earlier ones is a smaller part of its squared length lies
 * in their span, for all that the arithmetic can tell. */
static const double flat = 0x1p-80;

typedef struct sphere {
    double value;
    double shares[PHL_MAX_WIDTH]; /* the centre's barycentric coordinates; 0 for a flat simplex */
} sphere;

static double coordinate(const phl_cloud *cloud, int32_t point, int axis) {
    return cloud->coordinates[(int64_t)point * cloud->dimension + axis];
}

static double weight_of(const phl_cloud *cloud, int32_t point) {
    return cloud->radii == NULL ? 0 : cloud->radii[point] * cloud->radii[point];
}

PHL_INLINE phl_double_double divide(phl_double_double a, phl_double_double b) {
    double inverse = 1 / b.high;
    double quotient = (a.high + a.low) * inverse;
    double rest = __builtin_fma(-quotient, b.high, a.high) + (a.low - quotient * b.low);
    return (phl_double_double){quotient, rest * inverse};
}

/* The lower triangle of G, with the right-hand side as one more row and −w_0 in the corner. */
PHL_INLINE void set_up(const phl_cloud *cloud, const int32_t *points, int steps,
                       phl_double_double (*rows)[PHL_MAX_WIDTH]) {
    for (int i = 0; i < steps; i++) {
        memset(rows[i], 0, sizeof rows[i]);
    }
    for (int axis = 0; axis < cloud->dimension; axis++) {
        phl_double_double step[PHL_MAX_WIDTH];
        for (int i = 0; i < steps; i++) {
            step[i] = phl_two_sum(coordinate(cloud, points[i + 1], axis),
                                  -coordinate(cloud, points[0], axis));
            for (int j = 0; j <= i; j++) {
                rows[i][j] = phl_dd_add(rows[i][j], phl_dd_multiply(step[i], step[j]));
            }
        }
    }
    double first_weight = weight_of(cloud, points[0]);
    for (int i = 0; i < steps; i++) {
        phl_double_double lift =
            phl_dd_add(rows[i][i], phl_two_sum(first_weight, -weight_of(cloud, points[i + 1])));
        rows[steps][i] = (phl_double_double){lift.high / 2, lift.low / 2};
    }
    rows[steps][steps] = (phl_double_double){first_weight, 0};
}

/* Elimination leaves w_0 − bᵀ G⁻¹ b, the negated value, in the corner. */
PHL_INLINE void find_sphere(const phl_cloud *cloud, const int32_t *points, int width,
                            sphere *found) {
    int steps = width - 1;
    phl_double_double rows[PHL_MAX_WIDTH][PHL_MAX_WIDTH];
    double factors[PHL_MAX_WIDTH][PHL_MAX_WIDTH];
    double lengths[PHL_MAX_WIDTH];
    set_up(cloud, points, steps, rows);
    for (int i = 0; i < steps; i++) {
        lengths[i] = rows[i][i].high;
    }
    for (int k = 0; k < steps; k++) {
        phl_double_double pivot = phl_two_sum(rows[k][k].high, rows[k][k].low);
        if (!(pivot.high > flat * lengths[k])) {
            *found = (sphere){.value = -INFINITY};
            return;
        }
        for (int i = k + 1; i <= steps; i++) {
            rows[i][k] = phl_two_sum(rows[i][k].high, rows[i][k].low);
            phl_double_double factor = divide(rows[i][k], pivot);
            factors[i][k] = factor.high;
            for (int j = k + 1; j <= i; j++) {
                rows[i][j] = phl_dd_subtract(rows[i][j], phl_dd_multiply(factor, rows[j][k]));
            }
        }
    }
    *found = (sphere){0 - (rows[steps][steps].high + rows[steps][steps].low), {1}};
    for (int k = steps - 1; k >= 0; k--) {
        found->shares[k + 1] = factors[steps][k];
        for (int i = k + 1; i < steps; i++) {
            found->shares[k + 1] -= factors[i][k] * found->shares[i + 1];
        }
        found->shares[0] -= found->shares[k + 1];
    }
}

/* All give the same bits. The wider ones have fused multiply-adds as instructions, not calls. */
PHL_SIMD_VERSIONS(find_sphere,
                  (const phl_cloud *cloud, const int32_t *points, int width, sphere *found),
                  (cloud, points, width, found));

static bool is_supported(const sphere *found, int width) {
    bool inside = true;
    for (int i = 0; i < width; i++) {
        inside &= found->shares[i] > 0;
    }
    return inside;
}

double phl_supported_value(const phl_cloud *cloud, const int32_t *points, int width,
                           phl_simd simd) {
    sphere found;
    find_sphere_versions[simd](cloud, points, width, &found);
    return is_supported(&found, width) ? found.value : -INFINITY;
}

/* The smallest ball is the largest of those that subsets support. */
phl_enclosing_ball phl_smallest_ball(const phl_cloud *cloud, const int32_t *points, int width,
                                     phl_simd simd) {
    phl_enclosing_ball ball = {.value = -INFINITY};
    unsigned all = (1U << width) - 1;
    for (unsigned subset = all; subset > 0; subset--) {
        int32_t chosen[PHL_MAX_WIDTH] = {0};
        int count = 0;
        for (unsigned left = subset; left != 0; left &= left - 1) {
            chosen[count++] = points[__builtin_ctz(left)];
        }
        sphere found;
        find_sphere_versions[simd](cloud, chosen, count, &found);
        if (!is_supported(&found, count) || found.value <= ball.value) {
            continue;
        }
        ball.value = found.value;
        for (int axis = 0; axis < 3; axis++) {
            double origin = coordinate(cloud, chosen[0], axis);
            double offset = 0;
            for (int i = 1; i < count; i++) {
                offset += found.shares[i] * (coordinate(cloud, chosen[i], axis) - origin);
            }
            ball.centre[axis] = origin + offset;
        }
        if (subset == all) {
            break;
        }
    }
    return ball;
}
