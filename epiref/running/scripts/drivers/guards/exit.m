function varargout = exit(varargin)
  % Stands in for Octave's own, which would end the driver.
  error('it called exit');
end
