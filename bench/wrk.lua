-- Sends the requests in a file, each ending in a form feed, in turn, and ends with one line of JSON.

local requests = {}
local position = 0
local threads = {}

-- Global, because done() runs in another Lua state and can fetch only globals from a thread.
non_2xx = 0

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  for each in io.open(args[1], "rb"):read("*a"):gmatch("([^\f]+)\f") do
    table.insert(requests, each)
  end
end

function request()
  position = position % #requests + 1
  return requests[position]
end

-- wrk's own count of bad statuses lets 3xx pass.
function response(status)
  if status < 200 or status > 299 then
    non_2xx = non_2xx + 1
  end
end

function done(summary, latency)
  local failed_status = 0
  for _, thread in ipairs(threads) do
    failed_status = failed_status + thread:get("non_2xx")
  end
  local errors = summary.errors
  print(string.format(
    '{"requests": %d, "micros": %d, "p99_micros": %d, "failed_status": %d, "failed_connect": %d, '
      .. '"failed_read": %d, "failed_write": %d, "failed_timeout": %d}',
    summary.requests, summary.duration, latency:percentile(99), failed_status,
    errors.connect, errors.read, errors.write, errors.timeout
  ))
end
