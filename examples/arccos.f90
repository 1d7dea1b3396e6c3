! The law of cosines in single precision, as old locators have it.
!   gfortran -o arccos examples/arccos.f90
!   epiref audit --command ./arccos --distance 100 --max-error 1km
program arccos
  implicit none
  real, parameter :: rad = 3.14159265 / 180, radius = 6371
  real :: lat1, lon1, lat2, lon2
  integer :: status
  do
    read (*, *, iostat=status) lat1, lon1, lat2, lon2
    if (status /= 0) exit
    write (*, *) radius * acos(sin(lat1 * rad) * sin(lat2 * rad) &
                               + cos(lat1 * rad) * cos(lat2 * rad) * cos((lon2 - lon1) * rad))
  end do
end program
