#include <stdio.h>

#include <phlin/cubical.h>
#include <phlin/simplicial.h>

static void print_rings(const char *name, const phl_diagram *diagram) {
    const phl_pairs *rings = &diagram->degree[1];
    for (int64_t i = 0; i < rings->count; i++) {
        printf("%s: born at %g, dies at %g\n", name, rings->items[i].birth, rings->items[i].death);
    }
}

int main(void) {
    uint8_t pixels[] = {1, 1, 1, 1, 9, 2, 1, 1, 1};
    phl_grid image = {.dimension = 2, .size = {3, 3, 1, 1}, .type = PHL_UINT8, .values = pixels};
    double corners[] = {0, 0, 6, 0, 6, 8, 0, 8};
    phl_cloud rectangle = {.dimension = 2, .count = 4, .coordinates = corners};

    phl_diagram of_image = {0}, of_points = {0};
    phl_error error;
    bool ok = phl_cubical_diagram(&image, &(phl_cubical_options){0}, &of_image, &error) &&
              phl_cech_diagram(&rectangle, &(phl_simplicial_options){0}, &of_points, &error);
    if (ok) {
        print_rings("image", &of_image);
        print_rings("rectangle", &of_points);
    } else {
        fprintf(stderr, "%s\n", error.message);
    }
    phl_diagram_free(&of_image);
    phl_diagram_free(&of_points);
    return ok ? 0 : 1;
}
