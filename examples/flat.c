/* A flat Earth for local distances. It forgets that longitudes wrap at 180 degrees.
 *   cc -o flat examples/flat.c -lm
 *   epiref audit --command ./flat --distance 100 --mean-lat -60:60 --max-error 1km
 */
#include <math.h>
#include <stdio.h>

int main(void) {
    const double km_a_degree = 111.195, rad = 3.14159265358979323846 / 180;
    double lat1, lon1, lat2, lon2;
    while (scanf("%lf %lf %lf %lf", &lat1, &lon1, &lat2, &lon2) == 4) {
        double east = (lon2 - lon1) * cos((lat1 + lat2) / 2 * rad);
        printf("%.6f\n", km_a_degree * hypot(east, lat2 - lat1));
    }
    return 0;
}
