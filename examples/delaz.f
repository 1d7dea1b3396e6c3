C     Distance and azimuth in the manner of an old locator: the law of
C     cosines on geocentric latitudes, in single precision.
      SUBROUTINE DELAZ(ELAT, ELON, SLAT, SLON, DEL, DIST, AZ)
      PARAMETER (RAD = 3.14159265 / 180, SQUASH = 0.9933056)
      E = ATAN2(SQUASH * SIN(ELAT * RAD), COS(ELAT * RAD))
      S = ATAN2(SQUASH * SIN(SLAT * RAD), COS(SLAT * RAD))
      DLON = (SLON - ELON) * RAD
      DEL = ACOS(SIN(E) * SIN(S) + COS(E) * COS(S) * COS(DLON)) / RAD
      DIST = 111.195 * DEL
      AZ = ATAN2(COS(S) * SIN(DLON),
     &           COS(E) * SIN(S) - SIN(E) * COS(S) * COS(DLON)) / RAD
      IF (AZ .LT. 0) AZ = AZ + 360
      END
