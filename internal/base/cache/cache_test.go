package cache

import (
	"strconv"
	"testing"
)

func TestBudgetHoldsAndBusyEntriesStay(t *testing.T) {
	c := New[int](100)
	c.Put("busy", -1, 10)
	for i := range 1000 {
		c.Put(strconv.Itoa(i), i, 10)
		if got, ok := c.Get("busy"); !ok || got != -1 {
			t.Fatalf("the busy entry was lost after %d others", i)
		}
		if held := len(c.young) + len(c.old); held > 10 {
			t.Fatalf("%d entries of size 10 in a budget of 100", held)
		}
	}
}

func TestDeleteReachesBothGenerations(t *testing.T) {
	c := New[int](20)
	c.Put("old", 1, 10)
	c.Put("young", 2, 10)
	for _, key := range []string{"old", "young"} {
		c.Delete(key)
		if _, ok := c.Get(key); ok {
			t.Errorf("%s survived", key)
		}
	}
}
