// goproxy on loopback, decrypting with one fixed certificate: `goproxy PORT CERTIFICATE KEY`.
package main

import (
	"crypto/tls"
	"log"
	"net/http"
	"os"

	"github.com/elazarl/goproxy"
)

func main() {
	identity, err := tls.LoadX509KeyPair(os.Args[2], os.Args[3])
	if err != nil {
		log.Fatal(err)
	}
	decrypt := &goproxy.ConnectAction{
		Action: goproxy.ConnectMitm,
		TLSConfig: func(string, *goproxy.ProxyCtx) (*tls.Config, error) {
			return &tls.Config{Certificates: []tls.Certificate{identity}}, nil
		},
	}
	server := goproxy.NewProxyHttpServer()
	// Go keeps two idle connections by default, and would dial again for most requests.
	server.Tr = &http.Transport{MaxIdleConnsPerHost: 100, DisableCompression: true}
	server.OnRequest().HandleConnectFunc(func(host string, _ *goproxy.ProxyCtx) (*goproxy.ConnectAction, string) {
		return decrypt, host
	})
	log.Fatal(http.ListenAndServe("127.0.0.1:"+os.Args[1], server))
}
