-- Sends the requests in a file of "PATH TOKEN" lines in turn, and ends with one line of JSON.

local requests = {}
local position = 0
local threads = {}

-- Global, because done() runs in another Lua state and can fetch only globals from a thread.
non_2xx = 0

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  -- Formatted once: the load side is the first to run out of CPU.
  for line in io.lines(args[1]) do
    local path, token = line:match("^(%S+) (%S+)$")
    table.insert(requests, wrk.format("GET", path, { Authorization = "Bearer " .. token }))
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
