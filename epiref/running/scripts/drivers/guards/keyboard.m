function varargout = keyboard(varargin)
  % Stands in for Octave's own, which would wait on the driver's input.
  error('it called keyboard');
end
