# make test-web     OSCQuery, the guards and the page, from Node.js and Chromium (on the PATH, or $CHROMIUM)
# make check-page   the page's types
tests/web/node_modules/.package-lock.json: tests/web/package-lock.json
	cd tests/web && npm ci --ignore-scripts --no-audit --no-fund --loglevel=error

.PHONY: test-web check-page
test-web: $(PROGRAMS) $(BUILD)/tests/web/studio tests/web/node_modules/.package-lock.json
	@ALLPASS_BUILD=$(abspath $(BUILD)) node --test --test-concurrency=3 --test-timeout=240000 \
		--test-reporter=spec $(wildcard tests/web/*.test.js)

check-page: tests/web/node_modules/.package-lock.json
	tests/web/node_modules/.bin/tsc --project tests/web
