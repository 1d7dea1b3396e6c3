function varargout = quit(varargin)
  % Stands in for Octave's own, which would end the driver.
  error('it called quit');
end
