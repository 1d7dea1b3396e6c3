function print_usage(varargin)
  % Stands in for Octave's own, which starts the program makeinfo to word each error.
  error('it refused its arguments, and called print_usage');
end
