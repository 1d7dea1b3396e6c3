function status = fclose(files)
  % Stands in for Octave's own, so that fclose('all') leaves the driver's file open.
  if ischar(files)
    progress = fullfile(getenv('EPIREF_FOLDER'), 'progress');
    files = fopen('all');
    files(arrayfun(@(file) strcmp(fopen(file), progress), files)) = [];
  end
  statuses = arrayfun(@(file) builtin('fclose', file), files);
  if nargout > 0
    status = -any(statuses);
  end
end
