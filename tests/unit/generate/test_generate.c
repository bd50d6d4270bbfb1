#include "testing.h"

#include "generate/clouds.h"
#include "generate/walk_image.h"

typedef struct moments {
    double mean, variance;
} moments;

static moments count_moments(phl_cloud_process *process, int draws) {
    double sum = 0, squares = 0;
    for (int draw = 0; draw < draws; draw++) {
        phl_random random = phl_random_stream(1, draw);
        phl_planar_cloud cloud;
        phl_error error;
        assert_succeeds(process(&random, &cloud, &error), &error);
        for (int i = 0; i < cloud.count; i++) {
            assert_true(hypot(cloud.points[i][0], cloud.points[i][1]) <= 1);
        }
        sum += cloud.count;
        squares += cloud.count * cloud.count;
    }
    return (moments){sum / draws, (squares - sum * sum / draws) / (draws - 1)};
}

static void poisson_counts_vary_as_much_as_their_mean(void **state) {
    (void)state;
    moments counts = count_moments(phl_draw_poisson, 10000);
    assert_near(counts.mean, 30, 0.2);
    assert_near(counts.variance, 30, 1.5);
}

/* In a disc that holds n points on average, the variance is close to √(n/π). */
static void ginibre_counts_vary_far_less(void **state) {
    (void)state;
    moments counts = count_moments(phl_draw_ginibre, 100);
    assert_near(counts.mean, 30, 0.6);
    assert_near(counts.variance, sqrt(30 / M_PI), 1.3);
}

/* The pairs of sites at distance 1, with the noise averaged out. No pair may be nearer. */
static int count_bonds(phl_cloud_process *process) {
    enum { DRAWS = 2000, SITES = 20 };
    double sites[SITES][2] = {{0}}, sum = 0, squares = 0;
    for (int draw = 0; draw < DRAWS; draw++) {
        phl_random random = phl_random_stream(2, draw);
        phl_planar_cloud cloud;
        phl_error error;
        assert_succeeds(process(&random, &cloud, &error), &error);
        assert_int_equal(cloud.count, SITES);
        for (int i = 0; i < SITES; i++) {
            sites[i][0] += cloud.points[i][0] / DRAWS;
            sites[i][1] += cloud.points[i][1] / DRAWS;
        }
        sum += cloud.points[7][1] / DRAWS;
        squares += cloud.points[7][1] * cloud.points[7][1] / DRAWS;
    }
    assert_near(sqrt(squares - sum * sum), 0.1, 0.005);
    int bonds = 0;
    for (int i = 0; i < SITES; i++) {
        for (int j = 0; j < i; j++) {
            double distance = hypot(sites[i][0] - sites[j][0], sites[i][1] - sites[j][1]);
            assert_true(distance > 0.98);
            bonds += distance < 1.02;
        }
    }
    return bonds;
}

/* A connected plane graph on 20 sites has 19 bonds, and one more for each ring. */
static void lattices_have_twelve_squares_and_five_hexagons(void **state) {
    (void)state;
    assert_int_equal(count_bonds(phl_draw_square_lattice), 19 + 12);
    assert_int_equal(count_bonds(phl_draw_honeycomb), 19 + 5);
}

/* exp(−r²/8)/(8π) > 0.01 holds for r² < 11.05, that is, for 37 pixels, wherever the point falls. */
static void a_lone_point_becomes_a_disc_that_wraps_around(void **state) {
    (void)state;
    uint8_t pixels[20 * 20];
    phl_grid image = {2, {20, 20, 1, 1}, PHL_UINT8, pixels};
    int64_t most_pieces = 0;
    for (int draw = 0; draw < 100; draw++) {
        phl_random random = phl_random_stream(3, draw);
        phl_image_counts counts;
        phl_error error;
        assert_succeeds(phl_draw_walks(&random, 1, 1, &image, &error), &error);
        assert_succeeds(phl_count_image(&image, &counts, &error), &error);
        assert_int_equal(counts.white_pixels, 37);
        most_pieces = counts.white_components > most_pieces ? counts.white_components : most_pieces;
    }
    assert_int_equal(most_pieces, 4);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(poisson_counts_vary_as_much_as_their_mean),
        cmocka_unit_test(ginibre_counts_vary_far_less),
        cmocka_unit_test(lattices_have_twelve_squares_and_five_hexagons),
        cmocka_unit_test(a_lone_point_becomes_a_disc_that_wraps_around),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
