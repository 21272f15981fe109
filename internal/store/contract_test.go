package store_test

import (
	"testing"

	"github.com/pep-proxy/pep-proxy/internal/store/storetest"
)

func TestSchemaContract(t *testing.T) { storetest.Schema(t, storetest.SQLite) }

func TestUMAContract(t *testing.T) { storetest.UMA(t, storetest.SQLite) }
