package bus

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"regexp"
	"sync"

	"github.com/warpbus/warpbus/internal/observe/httpserver"
)

// serverLog passes on the server's log. A server that cannot start says so only
// through Fatalf.
type serverLog struct {
	logger *slog.Logger
	mu     sync.Mutex
	fatal  error
}

// login matches the credentials in a URL, and those that the server quotes when
// it refuses them: a mistyped secret is nearly the real one.
var login = regexp.MustCompile(`(://)[^/\s]*@|(authentication error) - .*`)

func sprintRedacted(format string, v ...any) string {
	return login.ReplaceAllString(fmt.Sprintf(format, v...), "$1$2")
}

func (l *serverLog) Noticef(format string, v ...any) { l.logger.Debug(sprintRedacted(format, v...)) }
func (l *serverLog) Warnf(format string, v ...any)   { l.logger.Warn(sprintRedacted(format, v...)) }
func (l *serverLog) Errorf(format string, v ...any)  { l.logger.Error(sprintRedacted(format, v...)) }
func (l *serverLog) Debugf(string, ...any)           {}
func (l *serverLog) Tracef(string, ...any)           {}

func (l *serverLog) Fatalf(format string, v ...any) {
	err := fmt.Errorf("starting the node: %s", sprintRedacted(format, v...))
	for _, arg := range v {
		cause, _ := arg.(error)
		if op, ok := errors.AsType[*net.OpError](cause); ok {
			err = httpserver.ListenError(op)
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.fatal = err
}

func (l *serverLog) failure() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.fatal
}
