function epiref_driver()
  % Call a function in MATLAB's language for epiref. interpreter.py describes the exchange.
  mlock();
  crash_dumps_octave_core(false);
  warning('off', 'all');
  pause('off');
  folder = getenv('EPIREF_FOLDER');
  [lines, outputs] = load_file(getenv('EPIREF_FILE'), getenv('EPIREF_FUNCTION'), folder);
  finish(folder, lines, []);
  while ~isempty(fread(stdin, 1))
    answer_batch(folder, outputs);
  end
end

function [lines, own_outputs] = load_file(file, wanted, folder)
  % Make the file's functions callable. Return a line for each, and the wanted one's outputs.
  [home, stem] = fileparts(file);
  while ~isempty(regexp(home, '[\\/]\+\w+$', 'once'))  % in a package, as +geo/dist.m is
    [home, package] = fileparts(home);
    stem = [package(2:end) '.' stem];
  end
  cd(home);
  addpath(home, getenv('EPIREF_START'), getenv('MATLABPATH'));
  addpath(fullfile(fileparts(mfilename('fullpath')), 'guards'));

  text = regexprep(fileread_as_ascii(file), '\r\n?', "\n");
  code = blank_out(text, '(?s)^[ \t]*[%#]\{[ \t]*\n.*?^[ \t]*[%#]\}|[%#][^\n]*');
  code = blank_out(code, '\.\.\.[^\n]*\n');
  header = ['^(?<indent>[ \t]*)function(?=[\s\[])\s*(?<outputs>(?:\[[^\]]*\]|\w+)\s*=|)' ...
            '\s*(?<name>\w+)[ \t]*(?<inputs>\([^)]*\)|)'];
  [starts, tokens] = regexp(code, header, 'start', 'match', 'lineanchors');
  headers = cellfun(@(x) regexp(x, header, 'names', 'once'), tokens, 'UniformOutput', false);
  indents = cellfun(@(x) numel(x.indent), headers);
  outer = indents == min(indents);  % the others are nested
  headers = headers(outer);
  edges = [1, starts(outer), numel(text) + 1];
  names = cellfun(@(x) x.name, headers, 'UniformOutput', false);
  call_as = names;

  % Only the first function of a function file can be called from outside, by the file's name.
  is_function_file = ~isempty(headers) && all(isspace(code(1:edges(2) - 1)));
  is_callable = is_function_file && all(cellfun(@isvarname, strsplit(stem, '.')));
  if is_callable && strcmp(wanted, regexprep(stem, '.*\.', '')) && ~any(strcmp(wanted, names))
    names{1} = wanted;
  end
  lines = {};
  if is_callable && strcmp(wanted, names{1}) && isempty(getenv('EPIREF_SETUP'))
    call_as{1} = stem;
    try
      nargin(stem);  % which parses the file
    catch failure
      [lines, own_outputs] = deal({error_line(failure)}, {});
      return;
    end
  else
    addpath(fullfile(fileparts(file), 'private'));
    lines = run_in_pieces(text, edges, folder);
  end

  own_outputs = {};
  for k = 1:numel(headers)
    if ~isempty(lines) && ~evalin('base', ['exist(''' call_as{k} ''')'])
      continue;
    end
    outputs = regexp(headers{k}.outputs, '\w+', 'match');
    inputs = marked_inputs(headers{k}.inputs, code(edges(k + 1):edges(k + 2) - 1));
    lines{end + 1} = strjoin({names{k}, call_as{k}, inputs, strjoin(outputs, ' ')}, "\t");
    if strcmp(names{k}, wanted)
      own_outputs = outputs;
    end
  end
  for variable = evalin('base', 'whos')'  % a script may keep a function in a variable
    if strcmp(variable.class, 'function_handle')
      inputs = regexp(func2str(evalin('base', variable.name)), '\([^)]*\)', 'match', 'once');
      lines{end + 1} = strjoin({variable.name, variable.name, marked_inputs(inputs, ''), ''}, "\t");
    end
  end
end

function text = fileread_as_ascii(file)
  % Octave's regexp refuses all but UTF-8, and old files have Latin-1 in their comments.
  text = fileread(file);
  if strncmp(text, char([239 187 191]), 3)
    text = text(4:end);
  end
  text(double(text) > 127) = '?';
end

function text = blank_out(text, pattern)
  [starts, ends] = regexp(text, pattern, 'start', 'end', 'lineanchors');
  for k = 1:numel(starts)
    text(starts(k):ends(k)) = ' ';
  end
end

function errors = run_in_pieces(text, edges, folder)
  % Run a file as scripts that each start at a function, so that no error keeps one undefined.
  errors = {};
  for k = 1:numel(edges) - 1
    piece = fullfile(folder, sprintf('piece%d.m', k));
    earlier_lines = repmat("\n", 1, sum(text(1:edges(k) - 1) == "\n"));
    write_text(piece, ['1; ' earlier_lines text(edges(k):edges(k + 1) - 1) "\n"]);
    try
      source(piece, 'base');
    catch failure
      errors{end + 1} = strrep(error_line(failure), piece, getenv('EPIREF_FILE'));
    end
  end
end

function text = marked_inputs(list, body)
  % MATLAB declares no defaults. Code that counts its arguments is taken to have them for those
  % that follow its four coordinates, or its two points.
  inputs = regexp(regexprep(list, '=[^,]*', ''), '\w+|~', 'match');
  if regexp(body, '\<nargin\>|\<exist\s*\(', 'once')
    needed = 2 + 2 * (numel(inputs) >= 4);
    inputs(needed + 1:end) = strcat(inputs(needed + 1:end), '=');
  end
  text = regexprep(strjoin(inputs, ' '), '\<varargin\>=?', 'varargin*');
end

function answer_batch(folder, names)
  request = strsplit(strtrim(fileread(fullfile(folder, 'request'))), "\n");
  way = request{1};
  call = evalin('base', request{2});
  file = fopen(fullfile(folder, 'arguments'), 'r', 'ieee-le');
  x = cellfun(@(shape) fread(file, sscanf(shape, '%d')', 'double'), request(3:end), ...
              'UniformOutput', false);
  fclose(file);
  if strcmp(way, 'each')
    x = num2cell([x{:}]);
  end
  if strcmp(way, 'strict')
    warning('error', 'Octave:array-as-logical', 'local');
  end
  if ~isempty(names) && strcmp(names{end}, 'varargout')
    names(end:end + 2) = {''};  % enough for a distance and two azimuths
  end

  count = max(numel(names), 1);
  results = cell(count, rows(x));
  counts = repmat(count, 1, rows(x));
  needed = str2double(fileread(fullfile(folder, 'needed')));
  asked = count;
  lines = cell(1, rows(x));
  progress = fopen(fullfile(folder, 'progress'), 'a');
  for i = 1:rows(x)
    fputs(progress, '.');  % which flushes
    try
      [results{1:asked, i}] = call(x, i);
    catch failure
      [results(1:asked, i), counts(i)] = with_fewer_outputs(call, x, i, asked);
      lines{i} = error_line(failure);
      if counts(i) >= needed  % an unset output costs Octave as much as a hundred calls
        asked = counts(i);
        counts(i + 1:end) = asked;
      end
    end
  end
  fputs(progress, '.');
  fclose(progress);

  % Octave loops slowly, so results that are real rows of the usual sizes are described together.
  names(end + 1:count) = {''};
  if all(counts <= asked)
    results = results(1:asked, :);
  end
  sizes = cellfun('numel', results);
  plain = cellfun('isclass', results, 'double') & cellfun('isreal', results);
  plain = all(plain & sizes > 0 & cellfun('size', results, 2) == sizes, 1);
  if any(plain)
    first = find(plain, 1);
    plain = plain & all(sizes == sizes(:, first), 1);
    lines(plain) = {describe_outputs(results(:, first), names)};
  end
  for i = find(~plain)
    numbers = [];
    if counts(i) > 0
      [lines{i}, numbers] = describe_outputs(results(1:counts(i), i), names);
    end
    results(:, i) = {[]};
    results{1, i} = numbers;
  end
  finish(folder, lines, [results{:}]);
end

function [outputs, count] = with_fewer_outputs(call, x, i, most)
  % An output that a function leaves unset must not cost it the earlier ones.
  outputs = cell(most, 1);
  for count = most - 1:-1:1
    try
      [outputs{1:count}] = call(x, i);
      return;
    end
  end
  count = 0;
end

function [line, numbers] = describe_outputs(outputs, names)
  if isscalar(names) && (isstruct(outputs{1}) || iscell(outputs{1}))
    names = {''};  % its fields go by their own names
  end
  [line, numbers] = describe_all(outputs, names);
  line = line(2:end);
end

function [line, numbers] = describe_all(values, names)
  % List the items of some values, each after a tab, and put all their numbers in a row.
  line = '';
  numbers = [];
  for k = 1:numel(values)
    value = values{k};
    more = [];
    if (isnumeric(value) || islogical(value)) && ~(isscalar(value) && imag(value) ~= 0)
      items = sprintf("\t%dx%d=%s", rows(value), numel(value(1:min(end, 1), :)), names{k});
      more = double(full(value(:).'));
      more(imag(more) ~= 0) = NaN;
    elseif isnumeric(value)
      items = ["\ta complex value=" names{k}];
    elseif isstruct(value) && isscalar(value)
      fields = fieldnames(value);
      if ~isempty(names{k})
        fields = strcat([names{k} '.'], fields);
      end
      [items, more] = describe_all(struct2cell(value), fields);
    elseif iscell(value)
      [items, more] = describe_all(value, repmat({''}, size(value)));
    else
      items = ["\ta " class(value) '=' names{k}];
    end
    line = [line items];
    numbers = [numbers real(more)];
  end
end

function line = error_line(failure)
  message = failure.message;
  message(isspace(message)) = ' ';
  line = ['!an error: ' message];
end

function write_text(path, text)
  file = fopen(path, 'w');
  fwrite(file, text);
  fclose(file);
end

function finish(folder, lines, numbers)
  write_text(fullfile(folder, 'reply'), strjoin([lines, {''}], "\n"));
  file = fopen(fullfile(folder, 'numbers'), 'w', 'ieee-le');
  fwrite(file, numbers, 'double');
  fclose(file);
  fflush(stdout);
  fputs(stderr, "\nepiref: done\n");
end
