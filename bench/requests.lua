-- wrk sends the lines of a file, each "PATH HEADER VALUE", in turn.
local requests, turn = {}, 0

function init(args)
  for line in io.lines(args[1]) do
    local path, header, value = line:match("^(%S+) (%S+) (.*)$")
    requests[#requests + 1] = wrk.format("GET", path, { [header] = value })
  end
end

function request()
  turn = turn % #requests + 1
  return requests[turn]
end

function done(summary, latency)
  local e = summary.errors
  print(string.format("result %d %d %d %d", summary.requests, summary.duration, latency:percentile(99),
    e.connect + e.read + e.write + e.status + e.timeout))
end
