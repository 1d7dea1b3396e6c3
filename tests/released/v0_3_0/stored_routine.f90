! A user's routine in single precision, as it was when the baseline beside it was stored.
subroutine arc(lat1, lon1, lat2, lon2, km)
  implicit none
  real, intent(in) :: lat1, lon1, lat2, lon2
  real, intent(out) :: km
  real, parameter :: rad = 0.017453292
  real :: term
  term = sin(rad * (lat2 - lat1) / 2)**2 &
    + cos(rad * lat1) * cos(rad * lat2) * sin(rad * (lon2 - lon1) / 2)**2
  km = 2 * 6371.0 * asin(sqrt(term))
end subroutine arc
