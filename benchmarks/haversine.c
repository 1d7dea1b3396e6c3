#include <math.h>

double haversine(double lat1, double lon1, double lat2, double lon2) {
    const double rad = M_PI / 180;
    double north = sin((lat2 - lat1) * rad / 2), east = sin((lon2 - lon1) * rad / 2);
    double h = north * north + cos(lat1 * rad) * cos(lat2 * rad) * east * east;
    return 2 * 6371.0 * asin(sqrt(fmin(h, 1)));
}
