# Call a function in Julia for epiref. interpreter.py describes the exchange.

# The code that runs for each pair, and so is compiled.
module EpirefLoop

Base.Experimental.@compiler_options optimize = 0

function call_each(@nospecialize(call), @nospecialize(x), count::Int, progress::IOStream)
    results, failed = Vector{Any}(undef, count), zeros(Bool, count)
    for i in 1:count
        write(progress, 0x2e)
        flush(progress)
        try
            results[i] = call(x, i)
        catch failure
            results[i], failed[i] = failure, true
        end
    end
    write(progress, 0x2e)
    close(progress)
    return results, failed
end

function describe_each(results::Vector{Any}, failed::Vector{Bool}, error_line::Ref{Any})
    lines, numbers = String[], Float64[]
    for i in eachindex(results)
        if failed[i]
            push!(lines, error_line[](results[i])::String)
        else
            items = describe!(numbers, results[i], "")::String
            push!(lines, items[2:end])
        end
    end
    return lines, numbers
end

"List the items of a value, each after a tab, and add their numbers to the others."
function describe!(numbers, value::Real, name)
    push!(numbers, value)
    return "\t1x1=" * name
end

function describe!(numbers, value::AbstractVecOrMat{<:Real}, name)
    append!(numbers, value)
    return "\t$(size(value, 1))x$(size(value, 2))=$name"
end

function describe!(numbers, value::Union{Tuple,AbstractArray}, name)
    return join(String[describe!(numbers, each, "") for each in value])
end

function describe!(numbers, value::AbstractDict, name)
    keys = sort!(collect(Base.keys(value)); by = string)
    items = (describe!(numbers, value[key], inner_name(name, key)) for key in keys)
    return "\ta Dict (use --pick KEY)=$name" * join(items)  # its order means nothing
end

describe!(numbers, ::Union{Nothing,Missing}, name) = "\tnothing=$name"
describe!(numbers, ::Union{AbstractString,Symbol}, name) = "\ta string=$name"
describe!(numbers, ::Complex, name) = "\ta complex value=$name"
describe!(numbers, ::Union{Function,Type,Module}, name) = "\tcode=$name"

function describe!(numbers, value, name)  # a named tuple or a struct
    items = ""
    for field in fieldnames(typeof(value))
        is_wrapper = nfields(value) == 1 && name != ""
        inner = is_wrapper ? name : inner_name(name, field)
        isdefined(value, field) && (items *= describe!(numbers, getfield(value, field), inner))
    end
    return items
end

inner_name(outer, inner) = outer == "" ? string(inner) : "$outer.$inner"

function write_lines(path::String, lines::Vector{String})
    file = open(path, "w")
    for line in lines
        write(file, line, '\n')
    end
    close(file)
end

end

# The rest, which would take longer to compile than to run.
module EpirefDriver

import ..EpirefLoop as Loop

Base.Experimental.@compiler_options optimize = 0 compile = min infer = false

const FOLDER = ENV["EPIREF_FOLDER"]
const SIGNALS, STDERR = stdin, stderr
const CALLS = Dict{String,Any}()  # by their source text

function error_line(failure)
    failure isa LoadError && return error_line(failure.error)
    if failure isa MethodError  # Julia's own message is long, and takes seconds to make
        types = join(map(typeof, failure.args), ", ")
        return "!MethodError: no method matching $(failure.f)($types)"
    end
    return "!" * join(split(Base.invokelatest(sprint, showerror, failure)), " ")
end

"The file to load: the main file of the package that includes this one, or else this one."
function entry_file(path)
    project = Base.current_project(dirname(path))
    project === nothing && return path
    name = match(r"^name\s*=\s*\"(.*)\""m, read(project, String))
    name === nothing && return path
    main = joinpath(dirname(project), "src", name[1] * ".jl")
    is_included = isfile(main) && occursin(basename(path) * "\"", read(main, String))
    return is_included && startswith(path, dirname(main)) ? main : path
end

"Run each statement of a file, and go on after one that fails. Return the errors."
function run_file(path)
    errors = String[]
    task_local_storage(:SOURCE_PATH, path)  # where `include` starts from
    redirect_stdin(open(Sys.iswindows() ? "NUL" : "/dev/null"))
    Core.eval(Main, :(exit(status = 0) = Base.error("it called exit")))
    place = LineNumberNode(1, path)
    for statement in Meta.parseall(read(path, String); filename = path).args
        if statement isa LineNumberNode
            place = statement
            continue
        end
        try
            Core.eval(Main, Expr(:toplevel, place, statement))
        catch failure
            push!(errors, error_line(failure))
        end
    end
    return errors
end

"Add a line for each function that the file defines in a module, or in those within it."
function list_functions!(lines, owner, prefix, path, wanted)
    for name in names(owner; all = true)
        is_ours = name in (:eval, :include, :exit, :EpirefDriver, :EpirefLoop)
        (is_ours || !Base.isidentifier(name) || !isdefined(owner, name)) && continue
        value, full_name = getfield(owner, name), prefix * string(name)
        if value isa Module && value !== owner && parentmodule(value) === owner
            value in (Base, Core) || list_functions!(lines, value, full_name * ".", path, wanted)
        elseif value isa Function
            is_wanted = wanted in (string(name), full_name)
            own = [each for each in methods(value).ms if is_wanted || string(each.file) == path]
            isempty(own) && continue
            shown = is_wanted ? wanted : string(name)
            push!(lines, "$shown\tMain.$full_name\t$(parameters(own))\t")
        end
    end
    return lines
end

"The mark for a declared type that takes no Float64, or no vector of them."
function conversion(type)
    type === Float32 && return ":Float32"
    return type isa Type && type <: Tuple ? ":Tuple" : ""
end

"The marked parameters of a function: those of a method that takes four floats, if one does."
function parameters(methods)
    four_floats = Tuple{Any,fill(AbstractFloat, 4)...,Vararg{Any}}
    chosen = methods[1]
    for each in methods
        fits = typeintersect(each.sig, four_floats) !== Union{}
        if fits && (typeintersect(chosen.sig, four_floats) === Union{} || each.nargs < chosen.nargs)
            chosen = each
        end
    end
    # Each default makes a shorter method on the same line.
    needed, longest = chosen.nargs - 1, chosen
    for each in methods
        (each.file, each.line) == (chosen.file, chosen.line) || continue
        needed = min(needed, each.nargs - 1)
        longest = each.nargs > longest.nargs ? each : longest
    end
    words, types = String[], Base.unwrap_unionall(longest.sig).parameters
    for (position, name) in enumerate(Base.method_argnames(longest)[2:end])
        is_rest = longest.isva && position == longest.nargs - 1
        mark = is_rest ? "*" : position > needed ? "=" : ""
        push!(words, string(name, conversion(types[position + 1]), mark))
    end
    for name in Base.kwarg_decl(longest)
        push!(words, string(";", name, endswith(string(name), "...") ? "*" : "="))
    end
    return join(words, " ")
end

function answer_batch()
    way, source, shapes... = readlines(joinpath(FOLDER, "request"))
    input = open(joinpath(FOLDER, "arguments"))
    arrays = Any[]
    for shape in shapes
        rows, columns = parse(Int, split(shape)[1]), parse(Int, split(shape)[2])
        push!(arrays, read!(input, columns == 1 ? zeros(rows) : zeros(rows, columns)))
    end
    close(input)
    x = way == "each" ? (arrays...,) : ([[each] for each in arrays]...,)
    haskey(CALLS, source) || (CALLS[source] = Core.eval(Main, Meta.parse(source)))
    Base.invokelatest(precompile, CALLS[source], (typeof(x), Int))  # before any call is timed
    progress = open(joinpath(FOLDER, "progress"), "a")
    results, failed = Base.invokelatest(Loop.call_each, CALLS[source], x, length(x[1]), progress)
    way == "each" || write(joinpath(FOLDER, "arguments"), arrays...)
    finish(Base.invokelatest(Loop.describe_each, results, failed, Ref{Any}(error_line))...)
end

function finish(lines, numbers)
    Loop.write_lines(joinpath(FOLDER, "reply"), lines)
    write(joinpath(FOLDER, "numbers"), numbers)
    flush(stdout)
    write(STDERR, "\nepiref: done\n")
end

function main()
    path, wanted = normpath(ENV["EPIREF_FILE"]), ENV["EPIREF_FUNCTION"]
    errors = run_file(entry_file(path))
    finish(Base.invokelatest(list_functions!, errors, Main, "", path, wanted), Float64[])
    while !eof(SIGNALS)
        read(SIGNALS, UInt8)
        answer_batch()
    end
end

end

EpirefDriver.main()
