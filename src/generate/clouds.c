#include "generate/clouds.h"

#include <complex.h>
#include <lapacke.h>
#include <math.h>

#include "base/memory.h"

static const double MEAN_COUNT = 30, LATTICE_NOISE = 0.1;

enum { LATTICE_COLUMNS = 5, LATTICE_ROWS = 4 };

/* The eigenvalues of a complex Gaussian matrix are the Ginibre process, well inside their disc of
 * radius √order. At this order the disc of radius √30 lacks under 1e-7 of a point on average. */
enum { GINIBRE_ORDER = 64, GINIBRE_WORK = 2 * GINIBRE_ORDER };

static void add_point(phl_planar_cloud *cloud, double x, double y) {
    cloud->points[cloud->count][0] = x;
    cloud->points[cloud->count][1] = y;
    cloud->count++;
}

static double draw_exponential(phl_random *random) {
    return -log1p(-phl_random_uniform(random));
}

/* The squared radii are a Poisson process on a line: their gaps are exponential. */
bool phl_draw_poisson(phl_random *random, phl_planar_cloud *cloud, phl_error *error) {
    (void)error;
    cloud->count = 0;
    double squared_radius = draw_exponential(random) / MEAN_COUNT;
    while (squared_radius < 1 && cloud->count < PHL_PLANAR_CAPACITY) {
        double radius = sqrt(squared_radius), angle = 2 * M_PI * phl_random_uniform(random);
        add_point(cloud, radius * cos(angle), radius * sin(angle));
        squared_radius += draw_exponential(random) / MEAN_COUNT;
    }
    return true;
}

bool phl_draw_ginibre(phl_random *random, phl_planar_cloud *cloud, phl_error *error) {
    double complex *matrix, eigenvalues[GINIBRE_ORDER], work[GINIBRE_WORK];
    double real_work[GINIBRE_WORK];
    if (!PHL_NEW(matrix, GINIBRE_ORDER * GINIBRE_ORDER, error)) {
        return false;
    }
    /* Entries of this variance put MEAN_COUNT eigenvalues on the unit disc. */
    double deviation = sqrt(1 / (2 * MEAN_COUNT));
    for (int i = 0; i < GINIBRE_ORDER * GINIBRE_ORDER; i++) {
        double real = phl_random_normal(random), imaginary = phl_random_normal(random);
        matrix[i] = deviation * (real + imaginary * I);
    }
    lapack_int status =
        LAPACKE_zgeev_work(LAPACK_COL_MAJOR, 'N', 'N', GINIBRE_ORDER, matrix, GINIBRE_ORDER,
                           eigenvalues, NULL, 1, NULL, 1, work, GINIBRE_WORK, real_work);
    free(matrix);
    if (status != 0) {
        return PHL_FAIL(error, PHL_SYSTEM_FAILURE, "LAPACK's zgeev failed with status %d",
                        (int)status);
    }
    cloud->count = 0;
    for (int i = 0; i < GINIBRE_ORDER; i++) {
        if (cabs(eigenvalues[i]) < 1) {
            add_point(cloud, creal(eigenvalues[i]), cimag(eigenvalues[i]));
        }
    }
    return true;
}

/* Rows of sites that zigzag up and down by `zigzag`, each out of step with the row below. */
static void draw_lattice(phl_random *random, double column_gap, double row_gap, double zigzag,
                         phl_planar_cloud *cloud) {
    cloud->count = 0;
    for (int row = 0; row < LATTICE_ROWS; row++) {
        for (int column = 0; column < LATTICE_COLUMNS; column++) {
            double x = column * column_gap;
            double y = row * row_gap + ((row + column) % 2 == 0 ? zigzag : -zigzag);
            x += LATTICE_NOISE * phl_random_normal(random);
            y += LATTICE_NOISE * phl_random_normal(random);
            add_point(cloud, x, y);
        }
    }
}

bool phl_draw_square_lattice(phl_random *random, phl_planar_cloud *cloud, phl_error *error) {
    (void)error;
    draw_lattice(random, 1, 1, 0, cloud);
    return true;
}

bool phl_draw_honeycomb(phl_random *random, phl_planar_cloud *cloud, phl_error *error) {
    (void)error;
    draw_lattice(random, sqrt(3) / 2, 1.5, 0.25, cloud);
    return true;
}
